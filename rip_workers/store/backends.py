"""Choosing the object store's back end from the settings."""

from rip_workers.base.settings import Settings
from rip_workers.store.folder import FolderStore
from rip_workers.store.objects import ObjectStore


def open_store(settings: Settings) -> ObjectStore:
    """Returns the S3 store if an endpoint is set, and otherwise a store in the data folder."""
    if settings.s3_endpoint:
        from rip_workers.store.s3 import S3Store  # the SDK is slow to load, and a folder does not need it

        return S3Store(settings)
    return FolderStore(settings.folder("objects"))
