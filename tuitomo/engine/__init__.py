"""Private. The numerics, a subpackage a topic. Nothing here touches a file or a screen."""

__all__: list[str] = []
