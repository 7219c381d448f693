"""The equations, the gratings they are posed on, and their exact solutions."""
