"""Goodrich and Pszona's Algorithms 2 and 3. ``algorithms`` reads beside the paper's section 3."""
