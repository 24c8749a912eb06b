"""The one planner under `fetch` and `sync`."""

from ..warehouse.layout import Warehouse
from .aeronet_plan import AeronetPlan
from .granule_plan import GranulePlan
from .plan import Plan
from .source import Servers, Source


def plan_for(
    source: Source, servers: Servers, warehouse: Warehouse, study: str = "", twin: int = 0
) -> Plan:
    """Start a source's plan from its study's listing. `twin` counts the earlier sources of its product."""
    return (AeronetPlan if source.is_aeronet else GranulePlan)(
        source, servers, warehouse, study, twin
    )
