"""One class for each kind of alarm. `quicklook.monitor.table` lists them."""
