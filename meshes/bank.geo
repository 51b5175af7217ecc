// A river bank at 2:1, 10 m high at y = 0 and 7 m high at y = 20. To mesh it: gmsh -3 bank.geo
SetFactory("OpenCASCADE");
For end In {0:1}
  y = 20 * end; height = 10 - 3 * end; p = 6 * end;
  xs[] = {-8, 32, 32, 2 * height, 0, -8};
  zs[] = {-4, -4, height, height, 0, 0};
  For i In {1:6}
    Point(p + i) = {xs[i - 1], y, zs[i - 1]};
  EndFor
  For i In {1:6}
    Line(p + i) = {p + i, p + i % 6 + 1};
  EndFor
  Wire(end + 1) = {p + 1:p + 6};
EndFor
Ruled ThruSections(1) = {1, 2};

Physical Volume("soil") = {1};
Physical Surface("base") = {1};
Physical Surface("inland") = {2};
Physical Surface("face") = {4, 5};
Physical Surface("sides") = {2, 6, 7, 8};

Field[1] = MathEval;  // the cells are smallest at the toe of the high end
Field[1].F = "1.3 + 0.1 * y + 0.12 * Sqrt(x^2 + z^2)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
Mesh.ElementOrder = 2;
