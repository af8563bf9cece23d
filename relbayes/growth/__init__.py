"""Reliability growth of one-shot systems, after Nation (2021): projection, planning and tracking."""

from relbayes.growth.baselines import crow_tracking, hall_initial, hall_projection
from relbayes.growth.idealised import pm2_discrete, wayne_plan
from relbayes.growth.log import Mode, Phase, read_log
from relbayes.growth.model import growth_part as part
from relbayes.growth.planning import Plan, plan
from relbayes.growth.projecting import project
from relbayes.growth.projection import Projection

__all__ = [
    "Mode",
    "Phase",
    "Plan",
    "Projection",
    "crow_tracking",
    "hall_initial",
    "hall_projection",
    "part",
    "plan",
    "pm2_discrete",
    "project",
    "read_log",
    "wayne_plan",
]
