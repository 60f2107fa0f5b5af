"""The sentences of a running node."""

from noroshi.wording.text import Wording


class NodeText:
    NO_LAB = Wording("this node is not running with --lab", "このノードは --lab で起動していません")
