from saved_files import saved as saved
