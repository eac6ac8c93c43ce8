"""The default engine. It sees released numbers only; docs/engine.md describes it."""
