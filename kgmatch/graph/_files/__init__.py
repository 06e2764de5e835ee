"""From paths and open files to statements. Private."""
