"""What every folder uses: errors, limits, parameters, arrays, randomness and work in pieces."""
