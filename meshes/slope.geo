// A slope 10 m high at 2:1 on 5 m of foundation, as in `fsdfem example slope` and first steps.
// To mesh it: gmsh -2 slope.geo
size = 1.2;
Point(1) = {-10, -5, 0, 2 * size};
Point(2) = {32, -5, 0, 2 * size};
Point(3) = {32, 10, 0, size};
Point(4) = {20, 10, 0, size};
Point(5) = {0, 0, 0, size / 2};
Point(6) = {-10, 0, 0, 2 * size};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};

Physical Surface("soil") = {1};
Physical Curve("base") = {1};
Physical Curve("sides") = {2, 6};
Mesh.ElementOrder = 2;
