"""The flight sheet: an overview for the dispatcher, and a page for each pilot. It needs no matplotlib."""
