"""The SQLite file. All of the SQL of the gradebook is here."""
