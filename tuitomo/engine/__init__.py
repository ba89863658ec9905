"""The numerical methods, with one subpackage for each topic. Nothing here touches a file or a screen."""

__all__: list[str] = []
