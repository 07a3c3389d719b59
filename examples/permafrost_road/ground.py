"""The air frost number of the package `permamodel`, unchanged."""

import sambridge
from permamodel.components.bmi_frost_number import BmiFrostnumberMethod


class Ground(sambridge.bmi.Model):
    component = BmiFrostnumberMethod
    config = "ground.cfg"
