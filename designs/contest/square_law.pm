* Invented square-law transistors, for the example alone.
.model n nmos level=1 vto=0.3 kp=300u lambda=0.1 tox=3n cgso=0.2n cgdo=0.2n
.model p pmos level=1 vto=-0.3 kp=200u lambda=0.1 tox=3n cgso=0.2n cgdo=0.2n
