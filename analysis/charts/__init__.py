"""The plots of a comparison. Each draws a table or some numbers on the axis that it is given."""
