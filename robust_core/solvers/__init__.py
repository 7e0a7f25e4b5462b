"""HiGHS and Clarabel, scaled and verified."""
