"""What every subject needs: errors, checks, limits, storage and the plain `Panel`."""
