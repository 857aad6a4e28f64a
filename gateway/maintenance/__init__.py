"""Looking after a site as a whole: backup, restore, the move to PostGIS, and the doctor."""
