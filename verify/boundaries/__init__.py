"""Where stability changes as parameters move."""
