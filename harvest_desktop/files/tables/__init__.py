"""From a sheet of cells to samples: layout, the columns' roles, rows and batches."""
