# Docker would pass the name of a container that is cut off on to the machine's name servers.
x-sealed: &sealed
  dns: [127.0.0.1]

services:
  etcd: *sealed
  node-1: *sealed
  node-2: *sealed
  node-3: *sealed
  router: *sealed
