from rip_api.hotfolder.watcher import Watcher


def settle(api, hot, watcher=None):
    watcher = watcher or Watcher(hot, api.client, settle=0)
    for _ in range(5):
        watcher.poll()
        api.work()


def names(folder):
    return sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))
