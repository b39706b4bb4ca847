"""EIA's International Energy Statistics, International Energy Outlook and STEO."""
