"""What every other package needs: errors, limits, constants, CF attributes and compiling."""
