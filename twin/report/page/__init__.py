"""report.html: one file to decide from. Python writes the words and charts; the script adds the replay."""
