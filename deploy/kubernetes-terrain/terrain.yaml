apiVersion: apps/v1
kind: Deployment
metadata:
  name: admitd
spec:
  template:
    spec:
      containers:
        - name: admitd
          env:
            # NAME=PATH, separated by spaces. Each is a folder inside the volume, because its
            # root may hold a lost+found that the daemon cannot read.
            - { name: ADMITD_TERRAIN, value: ground=/srv/terrain/ground }
          volumeMounts:
            - { name: terrain, mountPath: /srv/terrain, readOnly: true }
            - { name: digests, mountPath: /var/lib/admitd }
      volumes:
        - name: terrain
          persistentVolumeClaim: { claimName: admitd-terrain, readOnly: true }
        # Spares a restarted container from reading every tile again.
        - name: digests
          emptyDir: {}
