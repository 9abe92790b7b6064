apiVersion: v2
name: edgewright
description: The Edgewright operator, and the hub that controllers dial.
type: application
version: 0.1.0
appVersion: 0.1.0
