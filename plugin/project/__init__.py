"""What Lodestone keeps in a QGIS project: each survey's set-up, and the record of what it made."""
