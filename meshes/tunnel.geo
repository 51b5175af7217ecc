// Half of a tunnel of radius 3 m along y, whose axis is 15 m deep, in four rounds of 2 m.
// To mesh it: gmsh -3 tunnel.geo
SetFactory("OpenCASCADE");
For i In {1:4}
  Cylinder(i) = {0, 2 * (i - 1), 0, 0, 2, 0, 3, Pi};
EndFor
Box(5) = {0, 0, -12, 21, 24, 27};
BooleanFragments{Volume{1:5}; Delete;}{}

Physical Volume("rock") = Volume{:};
For i In {1:4}
  Physical Volume(Sprintf("round %g", i)) = {i};
  around[] = Boundary{Volume{i};};
  Physical Surface(Sprintf("wall %g", i)) = {around[0]};
EndFor
Physical Surface("base") = Surface In BoundingBox{-1, -1, -13, 22, 25, -11};
Physical Surface("sides") = Surface In BoundingBox{-1, -1, -13, 0.1, 25, 16};
Physical Surface("sides") += Surface In BoundingBox{-1, -1, -13, 22, 0.1, 16};
Physical Surface("sides") += Surface In BoundingBox{20, -1, -13, 22, 25, 16};
Physical Surface("sides") += Surface In BoundingBox{-1, 23, -13, 22, 25, 16};

Field[1] = MathEval;  // the cells grow away from the tunnel
Field[1].F = "1.5 + 0.5 * Max(0, Sqrt(x^2 + z^2 + Max(0, y - 8)^2) - 3)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
Mesh.ElementOrder = 2;
