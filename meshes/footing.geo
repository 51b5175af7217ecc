// A quarter of a round footing, 4 m across, and of its ground. To mesh it: gmsh -3 footing.geo
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, 0, 0, 0, 1, 2, Pi / 2};
Box(2) = {0, 0, -10, 12, 12, 10};
BooleanFragments{Volume{1, 2}; Delete;}{}

Physical Volume("footing") = {1};
Physical Volume("clay") = {2};
Physical Surface("top") = Surface In BoundingBox{-1, -1, 0.9, 3, 3, 1.1};
Physical Surface("base") = Surface In BoundingBox{-1, -1, -11, 13, 13, -9};
Physical Surface("sides") = Surface In BoundingBox{-1, -1, -11, 0.1, 13, 2};
Physical Surface("sides") += Surface In BoundingBox{-1, -1, -11, 13, 0.1, 2};
Physical Surface("sides") += Surface In BoundingBox{11, -1, -11, 13, 13, 2};
Physical Surface("sides") += Surface In BoundingBox{-1, 11, -11, 13, 13, 2};

Field[1] = MathEval;  // the cells are smallest at the footing's edge
Field[1].F = "0.25 + 0.6 * Sqrt((Sqrt(x^2 + y^2) - 2)^2 + z^2)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
Mesh.ElementOrder = 2;
