"""What each figure shows, as data. The page draws it in the browser, and `paper` in matplotlib."""
