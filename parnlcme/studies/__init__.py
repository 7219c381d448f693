"""One package for each kind of job, and what runs, reads and draws any of them."""
