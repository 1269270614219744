"""Each woman's dates, births and spells, as a query for the engine that holds the rows."""
