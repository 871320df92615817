"""Campaigns: many runs from one TOML file, resumed and extended by running it again."""

from netrel.campaigns.runner import campaign_status, run_campaign
from netrel.campaigns.status import CampaignReport

__all__ = ["CampaignReport", "campaign_status", "run_campaign"]
