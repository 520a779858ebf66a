"""The interface for notebooks and scripts. Import its names from `quicklook` itself."""
