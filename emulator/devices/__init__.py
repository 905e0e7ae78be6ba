"""The chips on a lane's bus."""
