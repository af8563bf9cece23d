"""How much more testing it takes, and which test to buy next."""

from relbayes.planning.candidates import Candidate
from relbayes.planning.demonstration import Demonstration, demonstration, demonstration_hours
from relbayes.planning.value import next_test, split_budget

__all__ = ["Candidate", "Demonstration", "demonstration", "demonstration_hours", "next_test", "split_budget"]
