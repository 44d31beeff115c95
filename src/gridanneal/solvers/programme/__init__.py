"""The rules as a tight three-binary programme for HiGHS: all of it for `milp`, and parts for `anneal` too."""
