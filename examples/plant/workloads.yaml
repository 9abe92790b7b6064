apiVersion: edgewright.io/v1
kind: Machine
metadata:
  name: shift-log
spec:
  environments:
    production:
      variables: { line: A }
  plcAccess:
    read: [Tank1.*]
  source: |
    route('POST', 'notes/:shift', async (req: ProcessedRequest) => {
      const note = { text: req.body.text, line: variables.line, level: await plc.read('Tank1.Level') }
      await storage.setValue(req.params.shift, note)
      return new RouteResult(note, 201)
    })
    route('GET', 'notes', async () => new RouteResult(await storage.getAll()))
---
apiVersion: edgewright.io/v1
kind: Function
metadata:
  name: to-litres
spec:
  name: to_litres
  signature:
    input:
      percent: { type: number, required: true }
  env:
    public: { CAPACITY: '2000' }
  source: |
    return response.json({ litres: ($input.body.percent / 100) * Number($env.CAPACITY) })
---
apiVersion: edgewright.io/v1
kind: Component
metadata:
  name: recipes
spec:
  fields:
    - { key: name, type: string }
    - { key: litres, type: number }
  functions:
    - name: scale
      source: |
        return { litres: $input.litres * $input.factor }
---
apiVersion: edgewright.io/v1
kind: App
metadata:
  name: recipe-book
spec:
  grantedPermissions: [manage base_components]
  bundle:
    files:
      manifest.json: |
        {
          "name": "recipe-book",
          "version": "1.0.0",
          "scripts": { "install": "scripts/install.js", "uninstall": "scripts/uninstall.js" },
          "install_permissions": ["manage base_components"]
        }
      index.html: |
        <!doctype html><title>Recipe book</title><h1>Recipe book</h1>
      scripts/install.js: |
        const recipes = new ($sdk.version('0.10').Platform)().component('recipes')
        if (!(await recipes.findOne({ name: 'rinse' }))) await recipes.create({ name: 'rinse', litres: 300 })
      scripts/uninstall.js: |
        const recipes = new ($sdk.version('0.10').Platform)().component('recipes')
        const rinse = await recipes.findOne({ name: 'rinse' })
        if (rinse) await recipes.delete(rinse.uuid)
