// The least that an operator on controller-runtime does: it adds a finalizer to each Machine and sets Ready.
// Arguments: the namespace, and a file to create once it has started. It reads $KUBECONFIG.
package main

import (
	"context"
	"log"
	"os"
	"time"

	"github.com/go-logr/logr"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/metrics/server"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
)

func newMachine() *unstructured.Unstructured {
	return &unstructured.Unstructured{Object: map[string]any{"apiVersion": "edgewright.io/v1", "kind": "Machine"}}
}

func reconciler(api client.Client) reconcile.Func {
	return func(ctx context.Context, request ctrl.Request) (ctrl.Result, error) {
		machine := newMachine()
		if err := api.Get(ctx, request.NamespacedName, machine); err != nil {
			return ctrl.Result{}, client.IgnoreNotFound(err)
		}
		if controllerutil.AddFinalizer(machine, "example.com/bare") {
			// The update brings the Machine here again.
			return ctrl.Result{}, api.Update(ctx, machine)
		}
		if seen, _, _ := unstructured.NestedInt64(machine.Object, "status", "observedGeneration"); seen == machine.GetGeneration() {
			return ctrl.Result{}, nil
		}
		ready := map[string]any{
			"type": "Ready", "status": "True", "reason": "Running", "message": "",
			"lastTransitionTime": time.Now().UTC().Format(time.RFC3339),
		}
		machine.Object["status"] = map[string]any{"observedGeneration": machine.GetGeneration(), "conditions": []any{ready}}
		return ctrl.Result{}, api.Status().Update(ctx, machine)
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	ctrl.SetLogger(logr.Discard())
	config := ctrl.GetConfigOrDie()
	config.QPS = -1
	mgr, err := ctrl.NewManager(config, ctrl.Options{
		Cache:   cache.Options{DefaultNamespaces: map[string]cache.Config{os.Args[1]: {}}},
		Client:  client.Options{Cache: &client.CacheOptions{Unstructured: true}},
		Metrics: server.Options{BindAddress: "0"},
	})
	check(err)
	options := controller.Options{MaxConcurrentReconciles: 16}
	check(ctrl.NewControllerManagedBy(mgr).For(newMachine()).WithOptions(options).Complete(reconciler(mgr.GetClient())))
	check(mgr.Add(manager.RunnableFunc(func(context.Context) error { return os.WriteFile(os.Args[2], nil, 0o600) })))
	check(mgr.Start(ctrl.SetupSignalHandler()))
}
