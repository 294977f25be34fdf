"""What every method's result is made of: an entry of calibration.json, named models, intervals."""
