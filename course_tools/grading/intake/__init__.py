"""From a platform's download, or any folder or zip, to who handed in what."""
