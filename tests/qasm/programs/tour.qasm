OPENQASM 3.0;
include "stdgates.inc";
const int n = 3;
input float w;
gate g(a) x0, x1 { rz(a/2) x0; ctrl @ gphase(a) x1; inv @ s x0; cx x0, x1; }
gate k x0 { U(1, 0, pi) x0; }
def f(qubit[2] a, float v) -> bit { h a[0]; h a[0]; g(v) a[0], a[1]; return measure a[1]; }
qubit[n] q;
qubit r;
bit[n] c;
int m = 1;
let a = q[0:1] ++ r;
g(2*w) a[0], a[-1]; pow(2) @ negctrl @ rx(sin(w)) q[0], r; ctrl @ k q[0], q[1];
for int i in [0:n - 2] { h q[i]; cx q[i], q[i + 1]; cx q[i], q[i + 1]; rz(pi*i/4) q[i]; if (m == 2) break; }
c[0] = f(q[1:2], w);
if (c[0]) x r;
if (c[0]) h r;
m += 1;
rz(m) r; rz(-m) r;
switch (m) { case 1, 2 { t q[0]; t q[0]; } default { box { delay[10ns] r; } } }
@note one
x q[2];
#pragma note two
reset r;
barrier q;
c = measure q;
for int i in [1:2] { cx q[0], q[i]; }
