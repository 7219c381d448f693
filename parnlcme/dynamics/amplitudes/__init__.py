"""The amplitude equations as a scheme for a simulation. ``asymptotics/amplitudes/`` has them."""
