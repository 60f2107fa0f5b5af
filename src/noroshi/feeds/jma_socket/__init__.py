"""The JMA socket procedure: a feed, and the splitter that passes it on."""
