"""The scheme for the NLS/GP equation."""
