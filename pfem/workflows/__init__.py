"""Many SCF runs: basis refinement, state search, finite field, atomization, scans."""
