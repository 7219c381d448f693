"""Jobs that take a moment, for the tests that run one many times."""

from support import EVEN_3, SIMULATION, STABILITY

MEMBERS = (
    SIMULATION
    + """
time = { end = 1.5, snapshot_interval = 0.25 }
grid = { spacing = 0.25, domain = [-8.0, 8.0] }
member = [{ soliton.delta = 1.5 }]
sweep."member.soliton.velocity" = [0.10, 0.11, 0.12, 0.13, 0.14, 0.15]
"""
)
POINTS = (
    STABILITY
    + EVEN_3
    + """
branch = { near_frequency = -0.2, norms = [0.3, 0.5] }
events.locate = false
output.profiles = true
sweep."defect.b" = [2.9, 3.0]
"""
)
DRIVEN = """
study = "transmission"
device.length = 3.0
drive = { frequencies = [0.0, 0.9], powers = [0.1] }
sweep."device.loss" = [0.0, 0.01]
"""
